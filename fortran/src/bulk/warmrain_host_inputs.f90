!> What a host passes beside the four moments, and its transfer into a block of cells.
module warmrain_host_inputs
  use warmrain_cells, only: cells_t, host_block_t, lanes
  use warmrain_kernels, only: max_dissipation
  use warmrain_kinds, only: dp, wp
  use warmrain_schemes, only: traits_t
  use warmrain_status, only: fail, status_bad_argument, status_not_initialised, succeed
  use warmrain_stochastic, only: parameter_margin
  implicit none
  private
  public :: check_inputs, start_cells, load_host_block, copy_host_cells, is_uniform

  real(wp), parameter :: min_cloud_fraction = 1.0e-4_wp

  type, public :: mu_field_t
    real(dp), pointer, contiguous :: value(:) => null()
  end type mu_field_t

  !> Views of the caller's arrays. Each but perturbation may hold one value for all cells, and
  !> each but density may be left unassociated.
  type, public :: host_inputs_t
    real(wp), pointer, contiguous :: density(:) => null()          !< [kg m-3]
    real(wp), pointer, contiguous :: cloud_fraction(:) => null()
    real(wp), pointer, contiguous :: dissipation(:) => null()      !< [m2 s-3]
    real(wp), pointer, contiguous :: perturbation(:, :) => null()  !< (cell, 3)
    type(mu_field_t) :: mu(3)  !< mu_1n, mu_1m, mu_4nc
    integer :: columns = 0     !< for naming a cell as (column, level); 0 for flat arrays
  end type host_inputs_t

contains

  pure subroutine check_inputs(traits, inputs, status, message)
    type(traits_t), intent(in) :: traits
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    if (.not. traits%ready) then
      call fail(status_not_initialised, "the scheme is not initialised", status, message)
    else if (has_mu(inputs) .and. .not. traits%takes_mu) then
      call fail(status_bad_argument, "only the stochastic scheme takes mu_1n, mu_1m and mu_4nc", &
                status, message)
    else if (associated(inputs%perturbation) .and. .not. traits%takes_perturbation) then
      call fail(status_bad_argument, "only the calibrated scheme takes a perturbation", &
                status, message)
    else if (associated(inputs%dissipation) .and. .not. traits%takes_dissipation) then
      call fail(status_bad_argument, "dissipation needs a scheme with the turbulent kernel", &
                status, message)
    else
      call succeed(status, message)
    end if
  end subroutine check_inputs

  pure function has_mu(inputs) result(given)
    type(host_inputs_t), intent(in) :: inputs
    logical :: given

    given = associated(inputs%mu(1)%value) .or. associated(inputs%mu(2)%value) &
            .or. associated(inputs%mu(3)%value)
  end function has_mu

  !> Whether the only input is one density for all cells.
  pure function is_uniform(inputs) result(uniform)
    type(host_inputs_t), intent(in) :: inputs
    logical :: uniform

    uniform = size(inputs%density) == 1 .and. .not. (associated(inputs%cloud_fraction) &
              .or. associated(inputs%dissipation) .or. associated(inputs%perturbation) &
              .or. has_mu(inputs))
  end function is_uniform

  !> Fills a block with what holds for every cell of the call.
  pure subroutine start_cells(traits, inputs, cells)
    type(traits_t), intent(in) :: traits
    type(host_inputs_t), intent(in) :: inputs
    type(cells_t), intent(out) :: cells
    integer :: m

    cells%own_dissipation = associated(inputs%dissipation)
    cells%tuned = associated(inputs%perturbation) .or. has_mu(inputs)
    cells%host%in_cloud(lanes) = 0
    cells%host%dissipation = traits%dissipation
    do m = 1, 3
      cells%host%tuning(:, m) = traits%tuning(m)
    end do
  end subroutine start_cells

  !> Loads n screened cells, from number `first` on, into a block that start_cells has filled.
  pure subroutine load_host_block(inputs, first, n, host)
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(in) :: first, n
    type(host_block_t), intent(inout) :: host
    integer :: m

    if (associated(inputs%cloud_fraction)) then
      call load(inputs%density, host%density)
      call load(inputs%cloud_fraction, host%in_cloud)
      host%in_cloud(:n) = host%density(:n)/min(max(host%in_cloud(:n), min_cloud_fraction), 1.0_wp)
    else if (size(inputs%density) > 1) then
      call load_overcast(n, inputs%density(first:), host)
    else if (host%in_cloud(lanes) <= 0) then  ! one density serves the whole call
      host%density = inputs%density(1)
      host%in_cloud = inputs%density(1)
    end if
    if (associated(inputs%dissipation)) then
      call load(inputs%dissipation, host%dissipation)
      host%dissipation(:n) = min(max(host%dissipation(:n), 0.0_wp), real(max_dissipation, wp))
    end if
    if (.not. (associated(inputs%perturbation) .or. has_mu(inputs))) return
    do m = 1, 3
      if (associated(inputs%perturbation)) call load(inputs%perturbation(:, m), host%tuning(:, m))
      if (.not. associated(inputs%mu(m)%value)) cycle
      if (size(inputs%mu(m)%value) == 1) then
        host%tuning(:n, m) = parameter_margin(m, inputs%mu(m)%value(1))
      else
        host%tuning(:n, m) = parameter_margin(m, inputs%mu(m)%value(first:first + n - 1))
      end if
    end do
  contains
    pure subroutine load(field, block_values)
      real(wp), intent(in), contiguous :: field(:)
      real(wp), intent(inout) :: block_values(n)

      if (size(field) == 1) then
        block_values = field(1)
      else
        block_values = field(first:first + n - 1)
      end if
    end subroutine load
  end subroutine load_host_block

  pure subroutine load_overcast(n, density, host)
    integer, intent(in) :: n
    real(wp), intent(in) :: density(n)
    type(host_block_t), intent(inout) :: host

    host%density(:n) = density
    host%in_cloud(:n) = density
  end subroutine load_overcast

  !> Copies the host inputs of the cells at places `from` of one block to places `to` of another.
  pure subroutine copy_host_cells(n, source, from, destination, to)
    integer, intent(in) :: n, from(n), to(n)
    type(cells_t), intent(in) :: source
    type(host_block_t), intent(inout) :: destination
    integer :: j

    do j = 1, n
      destination%density(to(j)) = source%host%density(from(j))
      destination%in_cloud(to(j)) = source%host%in_cloud(from(j))
    end do
    do j = 1, merge(n, 0, source%own_dissipation)
      destination%dissipation(to(j)) = source%host%dissipation(from(j))
    end do
    do j = 1, merge(n, 0, source%tuned)
      destination%tuning(to(j), :) = source%host%tuning(from(j), :)
    end do
  end subroutine copy_host_cells
end module warmrain_host_inputs
