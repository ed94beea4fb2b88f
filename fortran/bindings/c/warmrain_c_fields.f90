!> Checks a C host's named, strided arrays, and views them as the fields of a call.
module warmrain_c_fields
  use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, c_int, c_int64_t, c_intptr_t, &
                                         c_null_ptr, c_ptr
  use warmrain_c_support, only: outcome_t, read_string, require_array, require_count
  use warmrain_host_fields, only: before_fluxes, before_processes, before_results, before_terms, &
                                  evaporated_field, host_fields_t, is_mu
  use warmrain_host_terms, only: broadening, cloud_fraction, density, dissipation, droplets, &
                                 first_mu, first_perturbation, last_mu, mu_count, nu, &
                                 precipitation_fraction, pressure, relative_humidity, &
                                 relative_variance, temperature, thickness, water
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_moments, only: cloud_mass, cloud_number, cloud_tail, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_processes, only: adjustment_cloud_number, basic_processes, evaporation_rain_number, &
                                process_count, third_process_count
  use warmrain_settings, only: find_name, name_length
  use warmrain_status, only: fail, require_range, status_bad_argument, status_bad_shape, &
                             status_too_large, text
  use warmrain_views, only: start_views, view_memory, views_t
  implicit none
  private
  public :: read_grid, view_fields

  integer, parameter, public :: per_volume_bit = 0, top_first_bit = 1  !< of the flags

  !> What a call does with a field. One at the ground is written, and has no levels.
  integer, parameter :: is_read = 1, is_written = 2, at_ground = 3

  type, public :: slot_t
    character(len=name_length) :: name
    integer :: place  !< among the call's fields
    integer :: role = is_read
    logical :: required = .false.
    integer :: layers = 1  !< of a stack, which fills as many places
  end type slot_t

  type(slot_t), parameter :: term_slots(*) = [ &
    slot_t("density", before_terms + density, required=.true.), &
    slot_t("cloud_fraction", before_terms + cloud_fraction), &
    slot_t("precipitation_fraction", before_terms + precipitation_fraction), &
    slot_t("relative_variance", before_terms + relative_variance), &
    slot_t("nu", before_terms + nu), &
    slot_t("dissipation", before_terms + dissipation), &
    slot_t("perturbation", before_terms + first_perturbation, layers=mu_count), &
    slot_t("mu_1n", before_terms + first_mu), slot_t("mu_1m", before_terms + first_mu + 1), &
    slot_t("mu_4nc", before_terms + last_mu)]
  type(slot_t), parameter :: four_given(*) = [ &
    slot_t("nc", cloud_number, is_read, .true.), &
    slot_t("nr", rain_number, is_read, .true.), &
    slot_t("qc", cloud_mass, is_read, .true.), &
    slot_t("qr", rain_mass, is_read, .true.)]
  type(slot_t), parameter :: given(*) = [four_given, &
    slot_t("tail", cloud_tail), slot_t("zr", rain_reflectivity), term_slots]
  type(slot_t), parameter :: advanced(*) = [ &
    slot_t("nc", cloud_number, is_written, .true.), &
    slot_t("nr", rain_number, is_written, .true.), &
    slot_t("qc", cloud_mass, is_written, .true.), &
    slot_t("qr", rain_mass, is_written, .true.), &
    slot_t("tail", cloud_tail, is_written), slot_t("zr", rain_reflectivity, is_written), term_slots]
  type(slot_t), parameter :: process_rates(*) = [ &
    slot_t("process_rates", before_processes + 1, is_written, layers=process_count), &
    slot_t("third_moment_rates", before_processes + basic_processes + 1, is_written, &
           layers=third_process_count)]

  type(slot_t), parameter, public :: step_slots(*) = [advanced, process_rates]
  type(slot_t), parameter, public :: tendency_slots(*) = [given, process_rates, &
    slot_t("dnc", before_results + cloud_number, is_written, .true.), &
    slot_t("dnr", before_results + rain_number, is_written, .true.), &
    slot_t("dqc", before_results + cloud_mass, is_written, .true.), &
    slot_t("dqr", before_results + rain_mass, is_written, .true.), &
    slot_t("dtail", before_results + cloud_tail, is_written), &
    slot_t("dzr", before_results + rain_reflectivity, is_written)]
  type(slot_t), parameter, public :: speed_slots(*) = [given, &
    slot_t("nc_speed", before_results + cloud_number, is_written, .true.), &
    slot_t("nr_speed", before_results + rain_number, is_written, .true.), &
    slot_t("qc_speed", before_results + cloud_mass, is_written, .true.), &
    slot_t("qr_speed", before_results + rain_mass, is_written, .true.), &
    slot_t("tail_speed", before_results + cloud_tail, is_written), &
    slot_t("zr_speed", before_results + rain_reflectivity, is_written)]
  type(slot_t), parameter, public :: evaporation_slots(*) = [given, &
    slot_t("temperature", before_terms + temperature, required=.true.), &
    slot_t("pressure", before_terms + pressure, required=.true.), &
    slot_t("relative_humidity", before_terms + relative_humidity, required=.true.), &
    slot_t("dnr", before_results + rain_number, is_written, .true.), &
    slot_t("dqr", before_results + rain_mass, is_written, .true.), &
    slot_t("dzr", before_results + rain_reflectivity, is_written)]
  type(slot_t), parameter, public :: dbz_slots(*) = [given, &
    slot_t("reflectivity", before_results + 1, is_written, .true.)]
  type(slot_t), parameter, public :: radius_slots(*) = [given, &
    slot_t("radius", before_results + 1, is_written, .true.)]
  type(slot_t), parameter, public :: assumed_slots(*) = [four_given, &
    slot_t("density", before_terms + density, required=.true.), slot_t("nu", before_terms + nu), &
    slot_t("tail", before_results + cloud_tail, is_written, .true.), &
    slot_t("zr", before_results + rain_reflectivity, is_written, .true.)]
  type(slot_t), parameter, public :: condense_slots(*) = [advanced, &
    slot_t("water", before_terms + water, required=.true.), &
    slot_t("droplets", before_terms + droplets), slot_t("broadening", before_terms + broadening)]
  type(slot_t), parameter, public :: column_slots(*) = [advanced, &
    slot_t("temperature", before_terms + temperature), &
    slot_t("pressure", before_terms + pressure), &
    slot_t("relative_humidity", before_terms + relative_humidity), &
    slot_t("evaporated", evaporated_field, is_written), &
    slot_t("raindrop_evaporation", before_processes + evaporation_rain_number, is_written), &
    slot_t("thickness", before_terms + thickness, is_read, .true.), &
    process_rates, &
    slot_t("droplet_adjustment", before_processes + adjustment_cloud_number, is_written), &
    slot_t("nc_flux", before_fluxes + cloud_number, is_written), &
    slot_t("nr_flux", before_fluxes + rain_number, is_written), &
    slot_t("qc_flux", before_fluxes + cloud_mass, is_written), &
    slot_t("qr_flux", before_fluxes + rain_mass, is_written), &
    slot_t("tail_flux", before_fluxes + cloud_tail, is_written), &
    slot_t("zr_flux", before_fluxes + rain_reflectivity, is_written), &
    slot_t("droplets_fallen", before_results + cloud_number, at_ground), &
    slot_t("raindrops_fallen", before_results + rain_number, at_ground), &
    slot_t("cloud_fallen", before_results + cloud_mass, at_ground), &
    slot_t("rain_fallen", before_results + rain_mass, at_ground, .true.), &
    slot_t("tail_fallen", before_results + cloud_tail, at_ground), &
    slot_t("zr_fallen", before_results + rain_reflectivity, at_ground)]

  type, bind(c) :: c_field_t
    type(c_ptr) :: name, first
    integer(c_int64_t) :: stride(4)  !< [elements]
  end type c_field_t

  !> Beyond this, an address could overflow [elements].
  real(dp), parameter :: longest_reach = 1.0e15_dp

contains

  !> Starts the views. Each routine here keeps an earlier failure.
  subroutine read_grid(rank, address, flags, views, outcome)
    integer(c_int), intent(in) :: rank, flags
    type(c_ptr), intent(in) :: address  !< of the shape
    type(views_t), intent(out) :: views
    type(outcome_t), intent(inout) :: outcome
    integer(c_int), pointer :: grid(:)

    call require_range("rank", real(rank, dp), 1.0_dp, 3.0_dp, outcome%status, outcome%message)
    call require_range("flags", real(flags, dp), 0.0_dp, real(2**(top_first_bit + 1) - 1, dp), &
                       outcome%status, outcome%message)
    call require_array("shape", address, outcome)
    if (outcome%status > 0) return
    call c_f_pointer(address, grid, [rank])
    call require_count("a length in shape", minval(grid), outcome)
    if (outcome%status <= 0 .and. product(real(max(grid, 1), dp)) > huge(1)) then
      call fail(status_too_large, "shape holds too many cells; the limit is "//text(huge(1)), &
                outcome%status, outcome%message)
    end if
    if (outcome%status <= 0) call start_views(views, grid, btest(flags, per_volume_bit))
  end subroutine read_grid

  subroutine view_fields(slots, address, count, fields, outcome)
    type(slot_t), intent(in) :: slots(:)  !< what the call takes
    type(c_ptr), intent(in) :: address
    integer(c_int), intent(in) :: count
    type(host_fields_t), intent(inout) :: fields
    type(outcome_t), intent(inout) :: outcome
    type(c_field_t), pointer :: list(:)
    character(len=name_length) :: names(size(slots))
    character(len=:), allocatable :: name
    logical :: found(size(slots))
    integer :: i, s

    call require_count("field_count", count, outcome)
    if (count > 0) call require_array("fields", address, outcome)
    if (outcome%status > 0) return
    names = slots%name
    found = .false.
    do i = 1, count
      call c_f_pointer(address, list, [count])  ! here, since an empty list may be NULL
      call read_string("a field's name", list(i)%name, name, outcome)
      if (outcome%status > 0) return
      call find_name("field", name, names, s, outcome%status, outcome%message)
      if (outcome%status > 0) return
      if (.not. c_associated(list(i)%first)) cycle
      if (found(s)) then
        call fail(status_bad_argument, name//" is given twice", outcome%status, outcome%message)
        return
      end if
      found(s) = .true.
      call view_field(slots(s), list(i), fields, outcome)
    end do
    s = findloc(slots%required .and. .not. found, .true., 1)
    if (outcome%status > 0 .or. s == 0 .or. any(fields%shape == 0)) return
    call fail(status_bad_argument, trim(names(s))//" is NULL, or not among the fields", &
              outcome%status, outcome%message)
  end subroutine view_fields

  subroutine view_field(slot, field, fields, outcome)
    type(slot_t), intent(in) :: slot
    type(c_field_t), intent(in) :: field
    type(host_fields_t), intent(inout) :: fields
    type(outcome_t), intent(inout) :: outcome
    integer(i8) :: stride(4), bytes, first
    integer :: extent(4), layer

    extent = [fields%shape, slot%layers]
    if (slot%role == at_ground) extent(fields%rank) = 1
    if (any(extent == 0)) return
    stride = merge(field%stride, 0_c_int64_t, extent > 1)
    if (slot%role /= is_read .and. any(stride == 0 .and. extent > 1)) then
      call fail(status_bad_shape, trim(slot%name)//" is written, so its stride[" &
                //trim(text(findloc(stride == 0 .and. extent > 1, .true., 1) - 1)) &
                //"] must not be 0", outcome%status, outcome%message)
    else if (sum(abs(real(stride, dp))*extent) > longest_reach) then
      call fail(status_too_large, "the strides of "//trim(slot%name)//" reach beyond " &
                //trim(text(longest_reach))//" elements", outcome%status, outcome%message)
    end if
    if (outcome%status > 0) return
    bytes = merge(storage_size(1.0_dp), storage_size(1.0_wp), is_mu(slot%place))/8
    do layer = 0, slot%layers - 1
      first = transfer(field%first, 0_c_intptr_t) + layer*stride(4)*bytes
      call view_memory(fields, slot%place + layer, transfer(int(first, c_intptr_t), c_null_ptr), &
                       stride(:3)*bytes)
    end do
  end subroutine view_field
end module warmrain_c_fields
