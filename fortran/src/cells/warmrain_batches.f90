!> A batch: a block of cells that were copied, or gathered, from the host's arrays. It remembers
!> where each came from, so that warmrain_scattering can write the results back.
module warmrain_batches
  use warmrain_cells, only: cells_t, host_block_t, lanes, no_water
  use warmrain_host_fields, only: before_terms, host_fields_t
  use warmrain_host_terms, only: cloud_fraction, density, precipitation_fraction, term_count, terms
  use warmrain_kinds, only: i8, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, moment_count, rain_number
  use warmrain_screening, only: scan_t
  implicit none
  private
  public :: start_batch, gather, load_terms, take_lanes, move_lanes

  !> The least density with which numbers per m3 are converted. In thinner air they could pass the
  !> range of single precision [kg m-3].
  real(wp), parameter, public :: least_density = 1.0e-6_wp

  !> The arrays come before the scalars, so that they stay aligned for the vector units.
  type, public :: batch_t
    real(wp) :: y(lanes, moment_count)       !< the moments as the host gave them, per kg of air
    integer(i8) :: offset(lanes)  !< of each cell in the host's qc, from that field's origin
    integer :: ordinal(lanes)     !< the number of cells before it in the scan
    integer :: every_lane(lanes)  !< 1, 2, 3 and so on
    type(cells_t) :: cells
    integer :: length   !< the number of lanes in use
    integer :: moments  !< the number of columns of y in use
  end type batch_t

contains

  !> Starts an empty batch. The terms that are the same for all cells are filled in once, here.
  pure subroutine start_batch(scan, batch)
    type(scan_t), intent(in) :: scan
    type(batch_t), intent(out) :: batch
    integer :: n, t

    n = scan%most_cells
    batch%length = 0
    batch%moments = scan%moments
    batch%every_lane(:n) = scan%every_place(:n)
    batch%cells%wants_collisions = .true.
    batch%cells%wants_speeds = .false.
    batch%cells%wants_evaporation = .false.
    batch%cells%only_rain = .false.
    associate (host => batch%cells%host)
      host%given = scan%given
      host%varies = scan%varies
      do t = 1, term_count
        host%term(:n, t) = scan%uniform(t)
      end do
      host%in_cloud(:n) = scan%uniform(density)/scan%uniform(cloud_fraction)
      host%rain_dilution(:n) = 1
    end associate
  end subroutine start_batch

  !> Appends m cells of the scan's present run. Their places must be in rising order.
  pure subroutine gather(fields, scan, m, place, batch)
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    integer, intent(in) :: m, place(m)
    type(batch_t), intent(inout) :: batch
    integer :: first, last, f, ordinal
    integer(i8) :: offset, stride

    first = batch%length + 1
    last = batch%length + m
    do f = 1, batch%moments
      call pick(m, place, scan%run(f)%value, batch%y(first:, f))
    end do
    stride = fields%layout(cloud_mass)%stride(1)
    offset = sum(scan%start*fields%layout(cloud_mass)%stride) - stride
    ordinal = scan%start(1) + fields%extent(1)*(scan%start(2) + fields%extent(2)*scan%start(3)) - 1
    batch%offset(first:last) = offset + stride*place
    batch%ordinal(first:last) = ordinal + place
    call load_terms(scan, m, place, batch%y(first:, cloud_mass), first, batch%cells%host)
    batch%length = last
    if (.not. fields%per_volume) return
    do f = cloud_number, rain_number
      batch%y(first:last, f) = batch%y(first:last, f) &
                               /max(batch%cells%host%term(first:last, density), least_density)
    end do
  end subroutine gather

  !> picked = values(place), which is quicker as a slice if the places are consecutive.
  pure subroutine pick(m, place, values, picked)
    integer, intent(in) :: m, place(m)
    real(wp), intent(in) :: values(*)
    real(wp), intent(out) :: picked(m)

    if (place(m) - place(1) == m - 1) then
      picked = values(place(1):place(m))
    else
      picked = values(place)
    end if
  end subroutine pick

  !> The same, clamped to a range.
  pure subroutine pick_within(m, place, values, range, picked)
    integer, intent(in) :: m, place(m)
    real(wp), intent(in) :: values(*), range(2)
    real(wp), intent(out) :: picked(m)

    if (place(m) - place(1) == m - 1) then
      picked = min(max(values(place(1):place(m)), range(1)), range(2))
    else
      picked = min(max(values(place), range(1)), range(2))
    end if
  end subroutine pick_within

  !> Loads the terms that vary, for the m cells at these places in the run, from lane `first` on.
  !> Where there is cloud, the rain fills at least the cloud.
  pure subroutine load_terms(scan, m, place, qc, first, host)
    type(scan_t), intent(in) :: scan
    integer, intent(in) :: m, place(m), first
    real(wp), intent(in) :: qc(m)
    type(host_block_t), intent(inout) :: host
    integer :: last, v, t

    last = first + m - 1
    do v = 1, scan%varying_count
      t = scan%varying(v)
      call pick_within(m, place, scan%run(before_terms + t)%value, terms(t)%clamp_range, &
                       host%term(first:, t))
    end do
    associate (air => host%term(first:last, density), &
               cloud => host%term(first:last, cloud_fraction), &
               rain => host%term(first:last, precipitation_fraction))
      if (host%given(cloud_fraction)) then
        host%in_cloud(first:last) = air/cloud
      else if (host%varies(density)) then
        host%in_cloud(first:last) = air
      end if
      if (host%given(precipitation_fraction)) then
        host%rain_dilution(first:last) = cloud/merge(max(rain, cloud), rain, qc > no_water)
      end if
    end associate
  end subroutine load_terms

  !> Appends these lanes of another batch of the same call.
  pure subroutine take_lanes(source, m, lane, batch)
    type(batch_t), intent(in) :: source
    integer, intent(in) :: m, lane(m)
    type(batch_t), intent(inout) :: batch
    integer :: f, t

    associate (first => batch%length + 1, last => batch%length + m, host => batch%cells%host, &
               from => source%cells%host)
      do f = 1, batch%moments
        call pick(m, lane, source%y(:, f), batch%y(first:, f))
      end do
      batch%offset(first:last) = source%offset(lane)
      batch%ordinal(first:last) = source%ordinal(lane)
      do t = 1, term_count
        if (host%varies(t)) call pick(m, lane, from%term(:, t), host%term(first:, t))
      end do
      call pick(m, lane, from%in_cloud, host%in_cloud(first:))
      if (host%given(precipitation_fraction)) then
        call pick(m, lane, from%rain_dilution, host%rain_dilution(first:))
      end if
    end associate
    batch%length = batch%length + m
  end subroutine take_lanes

  !> Moves m cells to other lanes of their batch, which must have no third moments.
  pure subroutine move_lanes(m, from, to, batch)
    integer, intent(in) :: m, from(m), to(m)
    type(batch_t), intent(inout) :: batch
    integer :: j, t

    associate (host => batch%cells%host)
      do j = 1, m
        batch%y(to(j), :basic_moments) = batch%y(from(j), :basic_moments)
        batch%offset(to(j)) = batch%offset(from(j))
        batch%ordinal(to(j)) = batch%ordinal(from(j))
        host%in_cloud(to(j)) = host%in_cloud(from(j))
        host%rain_dilution(to(j)) = host%rain_dilution(from(j))
      end do
      do t = 1, term_count
        do j = 1, merge(m, 0, host%varies(t))
          host%term(to(j), t) = host%term(from(j), t)
        end do
      end do
    end associate
  end subroutine move_lanes
end module warmrain_batches
